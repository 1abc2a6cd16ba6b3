"""Drivers, against modelled devices on real sockets and a pseudo-terminal."""
