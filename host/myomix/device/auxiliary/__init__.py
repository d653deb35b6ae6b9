"""Force and flex sensors on a board's auxiliary inputs."""
