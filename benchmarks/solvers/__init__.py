"""How each solver is set up, run and watched."""
