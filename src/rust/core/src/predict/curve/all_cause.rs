//! All-cause survival: the inner curve's relative survival times a known background's survival,
//! `S(t) = S*(t) R(t)`. A rate of discount acts in the same way.

use crate::predict::background::Background;
use crate::predict::cohort::Cohort;
use crate::predict::interface::Curve;

pub struct AllCause<'a> {
    pub inner: Box<dyn Curve + 'a>,
    pub cohort: Cohort<'a>,
}

impl Curve for AllCause<'_> {
    fn inner(&self) -> &dyn Curve {
        &*self.inner
    }

    fn background(&self, row: usize) -> Option<&Background<'_>> {
        self.cohort.background(row)
    }
}
