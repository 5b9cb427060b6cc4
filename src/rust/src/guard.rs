//! Runs a task so that errors, panics and interrupts all come back to R as data.

use crate::fields::Fields;
use curefit_core::error::{Error, Result};
use curefit_core::runtime::{Interrupt, Runtime};
use extendr_api::prelude::*;
use std::cell::Cell;
use std::ffi::{c_int, c_void};
use std::panic::{catch_unwind, AssertUnwindSafe};
use std::ptr::null_mut;

/// R's `SEXP`.
type Object = *mut c_void;

extern "C" {
    static R_NilValue: Object;
    fn R_CheckUserInterrupt();
    fn R_ToplevelExec(task: extern "C" fn(*mut c_void), data: *mut c_void) -> c_int;
    fn R_tryCatchError(
        task: extern "C" fn(*mut c_void) -> Object,
        data: *mut c_void,
        handler: extern "C" fn(Object, *mut c_void) -> Object,
        handler_data: *mut c_void,
    ) -> Object;
}

thread_local! {
    /// An error that R raised when asked about interrupts, as it does for `setTimeLimit()`.
    static RAISED: Cell<Option<Robj>> = const { Cell::new(None) };
    static INTERRUPTED: Cell<bool> = const { Cell::new(false) };
    /// An R function that shows the share of the work that is done.
    static PROGRESS: Cell<Option<Function>> = const { Cell::new(None) };
}

/// An error in the function can only be an interrupt that came while it ran.
fn show_progress(share: f64) -> bool {
    let Some(show) = PROGRESS.take() else { return true };
    let is_shown = show.call(pairlist!(share)).is_ok();
    PROGRESS.set(Some(show));
    is_shown
}

/// extendr has no interrupt API. [`Interrupt`] calls this on R's own thread only.
fn asked_to_stop(share: f64) -> bool {
    extern "C" fn check(_: *mut c_void) -> Object {
        // SAFETY: a jump from here ends at R_tryCatchError or at R_ToplevelExec, and the frames
        // that it leaves own nothing.
        unsafe {
            R_CheckUserInterrupt();
            R_NilValue
        }
    }
    extern "C" fn keep(error: Object, _: *mut c_void) -> Object {
        // SAFETY: R protects a handler's argument, and the Robj then does.
        RAISED.set(Some(unsafe { Robj::from_sexp(error.cast()) }));
        error
    }
    extern "C" fn check_and_catch(_: *mut c_void) {
        // SAFETY: as in `check`; neither callback reads its data.
        unsafe { R_tryCatchError(check, null_mut(), keep, null_mut()) };
    }
    // SAFETY: this is R's thread, and `check_and_catch` ignores its argument.
    let interrupted =
        unsafe { R_ToplevelExec(check_and_catch, null_mut()) == 0 } || !show_progress(share);
    let raised = RAISED.take();
    let stops = interrupted || raised.is_some();
    RAISED.set(raised);
    INTERRUPTED.set(INTERRUPTED.get() || interrupted);
    stops
}

/// Returns `list(value = )`, `list(error = )`, `list(interrupted = TRUE)`, or `list(raised = )`
/// with an error of R's own.
pub fn guarded(input: Robj, task: impl FnOnce(&Fields, Runtime) -> Result<Robj>) -> Robj {
    let interrupt = Interrupt::new(asked_to_stop);
    let outcome = catch_unwind(AssertUnwindSafe(|| {
        let fields = Fields::new(&input)?;
        PROGRESS.set(fields.get("progress", |show| show.as_function()).ok());
        let threads = fields.number("threads").map_or(1, |threads| threads as usize);
        task(&fields, Runtime { threads, interrupt: Some(&interrupt) })
    }));
    PROGRESS.take();
    // R has forgotten an interrupt that was seen, so it counts even if the task then finished.
    let interrupted = INTERRUPTED.take();
    if let Some(error) = RAISED.take() {
        return list!(raised = error).into();
    }
    if interrupted {
        return list!(interrupted = true).into();
    }
    let internal = || {
        Error::invalid(
            "curefit met an internal fault.",
            "Please report the call and the data that led to it.",
        )
    };
    match outcome.unwrap_or_else(|_| Err(internal())) {
        Ok(value) => list!(value = value),
        Err(Error::Interrupted) => list!(interrupted = true),
        Err(Error::Invalid { cause, rows, remedy }) => {
            let rows: Vec<f64> = rows.into_iter().map(|row| row as f64 + 1.0).collect();
            list!(error = list!(cause = cause, rows = rows, remedy = remedy))
        }
    }
    .into()
}
