//! The boundary with R. Each entry point converts, delegates to `curefit_core`, and converts back.
//!
//! Nothing here raises an R error: that would jump over Rust's destructors, and extendr would use
//! the message as a format string. A failure returns as data, and R raises it.

mod custom;
mod draws;
mod export;
mod fields;
mod fits;
mod forecast;
mod guard;
mod lasso_path;
mod limits;
mod posterior;
mod predictions;
mod read;
mod scales;
mod states;
mod subjects;
mod write;

use extendr_api::prelude::*;

extendr_module! {
    mod curefit;
    use fits;
    use subjects;
    use predictions;
    use scales;
    use states;
    use export;
    use forecast;
    use draws;
    use posterior;
    use lasso_path;
    use custom;
}
