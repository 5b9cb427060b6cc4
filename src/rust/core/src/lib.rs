//! Cure-rate survival models, with no knowledge of R.
//!
//! A subject has `M` latent causes with generating function `G` ([`count`]). Each stays active with
//! probability `p` and then has a time with distribution `F` ([`baseline`], [`effect`]), so that
//! `S_pop(t) = G(1 - p F(t))`. Every formula is written once, as an [`expr::Expr`], which is
//! differentiated exactly and run over blocks of rows.

/// Declares one module for each choice, and lists their `DEFINITION`s in `ALL`.
macro_rules! register {
    ($kind:ty: $($module:ident),+ $(,)?) => {
        $(mod $module;)+
        pub static ALL: &[&$kind] = &[$(&$module::DEFINITION),+];
    };
}

/// Compiles a function for each instruction set, to be chosen at run time.
macro_rules! vectorised {
    ($function:item) => {
        #[rustversion::attr(before(1.89), multiversion::multiversion(targets("x86_64+avx2")))]
        #[rustversion::attr(
            since(1.89),
            multiversion::multiversion(targets(
                "x86_64+avx512f+avx512dq+avx512vl",
                "x86_64+avx2"
            ))
        )]
        $function
    };
}

pub mod baseline;
pub mod count;
pub mod custom;
pub mod data;
pub mod design;
pub mod effect;
pub mod error;
pub mod estimate;
pub mod expr;
pub mod fit;
pub mod function;
pub mod joining;
pub mod knots;
pub mod lifetime;
pub mod likelihood;
pub mod link;
pub mod model;
pub mod objective;
pub mod parameter;
pub mod predict;
pub mod random;
pub mod runtime;
pub mod simulate;
pub mod special;
pub mod spectrum;
pub mod subjects;
pub mod time_function;
