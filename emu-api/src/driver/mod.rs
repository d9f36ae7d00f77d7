//! The driver: it turns the stream of host events into work for the machine.

mod barriers;
