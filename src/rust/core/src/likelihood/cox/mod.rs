//! The likelihood of a Cox baseline, with that baseline profiled out.

mod clock_derivatives;
mod derivatives;
mod higher_derivatives;
mod inner;
mod panels;
mod path_hazard;
mod profiled;
mod risk_index;
mod spans;
mod tangent;
mod tridiagonal;

pub use profiled::Profiled;
pub use risk_index::Ties;
