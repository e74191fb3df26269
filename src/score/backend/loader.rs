//! From named tensors to typed layers. A network names each of its weights once, when it is loaded.

use std::cell::RefCell;

use anyhow::{Result, bail, ensure};

use super::ops::{Affine, BiLstm, LowRank, Ops, Parameter};
use super::{Matrix, StoredMatrix, Tensors};

/// The values from which a weight starts to learn.
#[derive(Clone, Copy)]
enum InitialValues {
    /// Values spread evenly up to this far from zero.
    Spread(f32),
    Constant(f32),
}

impl InitialValues {
    /// The usual start for a weight with this many inputs.
    fn for_inputs(inputs: usize) -> Self {
        Self::Spread((inputs as f32).sqrt().recip())
    }
}

/// The tensors that a network is loaded from. Each is handed out once.
#[derive(Default)]
pub struct TensorStore {
    /// The weights that nothing changes.
    fixed: RefCell<Tensors>,
    /// The weights that training continues from.
    learning: RefCell<Tensors>,
    /// In training, this makes up the weights that were not given.
    random: Option<RefCell<fastrand::Rng>>,
    /// The names of the weights that were made up.
    made_up: RefCell<Vec<String>>,
}

impl TensorStore {
    /// The weights of a trained model, none of which may be missing.
    pub fn new(tensors: Tensors) -> Self {
        Self { fixed: tensors.into(), ..Self::default() }
    }

    /// Training leaves `fixed` alone and continues from `learning`. All other weights start at random.
    #[cfg(feature = "torch")]
    pub fn for_training(fixed: Tensors, learning: Tensors, seed: u64) -> Self {
        let random = Some(fastrand::Rng::with_seed(seed).into());
        Self { fixed: fixed.into(), learning: learning.into(), random, ..Self::default() }
    }

    /// The names of the weights that were not given, and so started at random.
    #[cfg(feature = "torch")]
    pub fn made_up(&self) -> Vec<String> {
        self.made_up.borrow().clone()
    }

    fn take(&self, name: String, rows: usize, columns: usize, start: InitialValues) -> Result<Parameter> {
        let fixed = self.fixed.borrow_mut().remove(&name);
        let learns = fixed.is_none();
        let given = fixed.or_else(|| self.learning.borrow_mut().remove(&name));
        let values = match (given, &self.random) {
            (Some(values), _) => values,
            (None, Some(random)) => {
                self.made_up.borrow_mut().push(name.clone());
                let mut random = random.borrow_mut();
                let value = |_| match start {
                    InitialValues::Spread(spread) => (2.0 * random.f32() - 1.0) * spread,
                    InitialValues::Constant(value) => value,
                };
                StoredMatrix::Wide(Matrix::from_values(columns, (0..rows * columns).map(value).collect()))
            }
            (None, None) => bail!("the tensor {name} is missing"),
        };
        let fits = values.rows() == rows && values.columns() == columns && rows * columns > 0;
        ensure!(fits, "the tensor {name} is not {rows} by {columns}");
        Ok(Parameter { name, values, learns })
    }
}

/// Builds a back end's layers from the tensors whose names start with a prefix, as candle's `VarBuilder` does.
pub struct Loader<'a, O> {
    ops: &'a O,
    store: &'a TensorStore,
    prefix: String,
}

impl<'a, O: Ops> Loader<'a, O> {
    pub fn new(ops: &'a O, store: &'a TensorStore) -> Self {
        Self { ops, store, prefix: String::new() }
    }

    /// A loader of the tensors under `name` and a full stop.
    pub fn within(&self, name: impl std::fmt::Display) -> Self {
        Self { ops: self.ops, store: self.store, prefix: format!("{}{name}.", self.prefix) }
    }

    fn parameter(&self, name: &str, rows: usize, columns: usize, start: InitialValues) -> Result<Parameter> {
        self.store.take(format!("{}{name}", self.prefix), rows, columns, start)
    }

    fn affine(&self, inputs: usize, outputs: usize) -> Result<Affine> {
        Ok(Affine {
            weight: self.parameter("weight", outputs, inputs, InitialValues::for_inputs(inputs))?,
            bias: self.parameter("bias", 1, outputs, InitialValues::Constant(0.0))?,
        })
    }

    /// In training, the table starts from values up to `spread` from zero.
    pub fn embedding(&self, name: &str, rows: usize, columns: usize, spread: f32) -> Result<O::Embedding> {
        Ok(self.ops.new_embedding(self.parameter(name, rows, columns, InitialValues::Spread(spread))?))
    }

    pub fn linear(&self, name: &str, inputs: usize, outputs: usize) -> Result<O::Linear> {
        Ok(self.ops.new_linear(self.within(name).affine(inputs, outputs)?))
    }

    /// The layers `lstm0`, `lstm1` and so on, each of which reads the one before.
    pub fn bilstms(&self, count: usize, inputs: usize, hidden: usize) -> Result<Vec<BiLstm<O>>> {
        let mut layers = Vec::new();
        for index in 0..count {
            let layer = self.within(format_args!("lstm{index}"));
            let inputs = if index == 0 { inputs } else { 2 * hidden };
            layers.push(BiLstm {
                forward: layer.within("forward").lstm(inputs, hidden)?,
                backward: layer.within("backward").lstm(inputs, hidden)?,
            });
        }
        Ok(layers)
    }

    fn lstm(&self, inputs: usize, hidden: usize) -> Result<O::Lstm> {
        let input = self.affine(inputs, 4 * hidden)?;
        let recurrent = self.parameter("recurrent", 4 * hidden, hidden, InitialValues::for_inputs(hidden))?;
        Ok(self.ops.new_lstm(input, recurrent))
    }

    pub fn norm(&self, name: &str, width: usize, epsilon: f64) -> Result<O::Norm> {
        let layer = self.within(name);
        let gain = layer.parameter("gain", 1, width, InitialValues::Constant(1.0))?;
        let bias = layer.parameter("bias", 1, width, InitialValues::Constant(0.0))?;
        Ok(self.ops.new_norm(gain, bias, epsilon))
    }

    /// An encoder's linear map, with an adapter's change to it if `rank` is given.
    pub fn projection(&self, name: &str, inputs: usize, outputs: usize, rank: Option<usize>) -> Result<O::Projection> {
        let layer = self.within(name);
        let change = match rank {
            // One factor starts at zero, so that training starts from the pretrained encoder itself.
            Some(rank) => Some(LowRank {
                down: layer.parameter("down", rank, inputs, InitialValues::for_inputs(inputs))?,
                up: layer.parameter("up", rank, outputs, InitialValues::Constant(0.0))?,
            }),
            None => None,
        };
        Ok(self.ops.new_projection(layer.affine(inputs, outputs)?, change))
    }
}
