//! The output of `conjunct suggest`, which names what its figures are of.

use anyhow::Result;
use serde_json::Value;

use crate::cli::output::Printer;
use crate::cli::work::with_provenance;
use crate::export::Provenance;

pub struct Report<'a> {
    pub out: &'a mut Printer,
    pub provenance: Provenance,
}

impl Report<'_> {
    pub fn json(&mut self, json: Value) -> Result<()> {
        self.out.json(&with_provenance(json, &self.provenance)?)
    }

    /// Ends a report that was printed as text.
    pub fn finish_text(self) -> Result<()> {
        Ok(self.out.line(self.provenance.to_string())?)
    }
}
