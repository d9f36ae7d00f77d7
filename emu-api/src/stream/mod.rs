//! Everything that a program gives a device, in host order.
//!
//! Handles check their arguments and append to this stream. The driver, the debug layer and captures consume it, and
//! know nothing else of the program.
//!
//! It is defined once, over a [`Form`] that says how an event names things. A capture holds it as plain data with ids.
//! A device works on the linked form, where a name is a reference, so that a released resource is forgotten exactly
//! when no list, descriptor or diagnostic names it any more.

pub(crate) mod command;
pub(crate) mod descriptor;
pub(crate) mod event;
pub(crate) mod form;
pub(crate) mod indirect;
pub(crate) mod plain;
pub(crate) mod query;
mod translate;
