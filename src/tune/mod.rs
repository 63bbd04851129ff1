//! The false-positive model and the advisor. Nothing here touches a bit.
//!
//! All transcendental functions come from `libm`, so that the same keys and settings choose the
//! same layout on every platform.

pub(crate) mod advisor;
pub mod bounds;
pub(crate) mod model;
