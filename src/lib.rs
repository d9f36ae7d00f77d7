//! A software GPU with a Direct3D 12-style API.
