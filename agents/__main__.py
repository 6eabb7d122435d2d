"""`python -m mmwave_agents` is `mmwave-gym`."""

from .cli import main

if __name__ == "__main__":
    main()
