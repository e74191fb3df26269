//! The layers of the libtorch back end.

use tch::{Kind, Tensor};

use super::Torch;
use crate::score::backend::offsets;
use crate::score::backend::ops::{Affine, LowRank, Parameter};

pub struct TorchLinear {
    weight: Tensor,
    bias: Tensor,
}

impl TorchLinear {
    pub(super) fn new(torch: &Torch, weights: Affine) -> Self {
        Self { weight: torch.hold(weights.weight), bias: torch.hold(weights.bias) }
    }

    /// A layer that shares this one's weights, but lets no gradient flow to them.
    pub fn detached(&self) -> Self {
        Self { weight: self.weight.detach(), bias: self.bias.detach() }
    }

    fn apply_as(&self, input: &Tensor, kind: Kind) -> Tensor {
        input.to_kind(kind).linear(&self.weight.to_kind(kind), Some(self.bias.view([-1]).to_kind(kind)))
    }

    pub(super) fn apply(&self, torch: &Torch, input: &Tensor) -> Tensor {
        // A layer of one output is a score, which must keep its precision.
        if torch.product_kind() == Kind::Float || self.bias.numel() == 1 {
            return self.apply_as(input, Kind::Float);
        }
        // The CPU compiles a kernel for each shape of product, so the rows are rounded up to few shapes.
        let rows = input.size()[0];
        let spare = (rows as u64).next_multiple_of(1 << (rows.max(256).ilog2() - 2)) as i64 - rows;
        let padded = input.to_kind(Kind::BFloat16).constant_pad_nd([0, 0, 0, spare]);
        self.apply_as(&padded, Kind::BFloat16).narrow(0, 0, rows).to_kind(Kind::Float)
    }
}

/// An encoder's linear map. An adapter's change stays apart from it, so that only the change has a gradient.
pub struct TorchProjection {
    base: TorchLinear,
    change: Option<Factors>,
}

/// The two factors of a [`LowRank`] change, on the device.
struct Factors {
    down: Tensor,
    up: Tensor,
}

impl TorchProjection {
    pub(super) fn new(torch: &Torch, weights: Affine, change: Option<LowRank>) -> Self {
        let is_fixed = !weights.weight.learns;
        let mut base = TorchLinear::new(torch, weights);
        if is_fixed {
            base.weight = base.weight.to_kind(torch.product_kind());
        }
        let change = change.map(|change| Factors { down: torch.hold(change.down), up: torch.hold(change.up) });
        Self { base, change }
    }

    /// The result may be in bfloat16.
    pub(super) fn apply(&self, torch: &Torch, input: &Tensor) -> Tensor {
        let kind = torch.product_kind();
        let input = input.to_kind(kind);
        let mut output = self.base.apply_as(&input, kind);
        match &self.change {
            Some(Factors { down, up }) => output.addmm_(&input.matmul(&down.to_kind(kind).tr()), &up.to_kind(kind)),
            None => output,
        }
    }
}

/// One direction of an LSTM.
pub struct TorchLstm {
    /// In libtorch's order: the input's weight, the recurrent one, and a bias for each. The first bias is zero,
    /// since the networks have only one.
    parameters: [Tensor; 4],
}

impl TorchLstm {
    pub(super) fn new(torch: &Torch, input: Affine, recurrent: Parameter) -> Self {
        const LSTM_MODE: i64 = 2;
        let TorchLinear { weight, bias } = TorchLinear::new(torch, input);
        let parameters = [weight, torch.hold(recurrent), bias.zeros_like(), bias];
        // cuDNN wants the weights in one block. Without it, every call copies them and prints a warning.
        // They stay there as long as they are only changed in place.
        if torch.uses_cudnn() {
            let inputs = parameters[0].size()[1];
            let hidden = parameters[1].size()[1];
            let all = &parameters;
            drop(Tensor::internal_cudnn_rnn_flatten_weight(all, 4, inputs, LSTM_MODE, hidden, 0, 1, false, false));
        }
        Self { parameters }
    }

    pub(super) fn apply(&self, torch: &Torch, input: &Tensor, lengths: &[usize], backward: bool) -> Tensor {
        let kind = torch.product_kind();
        let [weight, recurrent, zeros, bias] = self.parameters.each_ref().map(|parameter| parameter.to_kind(kind));
        let start = torch.zeros(&[1, lengths.len() as i64, recurrent.size()[1]], kind);
        let is_training = weight.requires_grad();
        let parameters = [weight, recurrent, zeros.view([-1]), bias.view([-1])];
        torch.padded(input, lengths, backward, |steps| {
            let start = [start.copy(), start];
            let (states, ..) = steps.to_kind(kind).lstm(&start, &parameters, true, 1, 0.0, is_training, false, false);
            states.to_kind(Kind::Float)
        })
    }
}

pub struct TorchNorm {
    pub(super) gain: Tensor,
    pub(super) bias: Tensor,
    pub(super) epsilon: f64,
}

/// How to pad a batch's windows to one length, and to take the padding off. Only attention sees them padded; all
/// else works on their real pieces.
pub struct Padding {
    windows: i64,
    /// The length that each window is padded to.
    steps: i64,
    /// For each padded row, the real row that it is read from.
    into: Tensor,
    /// For each real row, its padded row.
    back: Tensor,
    /// What is added to the scores of attention, so that none goes to padding.
    mask: Tensor,
}

impl Padding {
    pub(super) fn new(torch: &Torch, lengths: &[usize], rows: usize) -> Self {
        let steps = lengths.iter().copied().max().unwrap_or(0).next_multiple_of(4);
        let mut into = vec![0; lengths.len() * steps];
        let mut mask = vec![-1e9_f32; lengths.len() * steps];
        let mut back = vec![0; rows];
        for (window, (&length, offset)) in lengths.iter().zip(offsets(lengths)).enumerate() {
            for step in 0..length {
                let padded = window * steps + step;
                into[padded] = (offset + step) as u32;
                mask[padded] = 0.0;
                back[offset + step] = padded as u32;
            }
        }
        let windows = lengths.len() as i64;
        let steps = steps as i64;
        let mask = torch.send(&mask).view([windows, 1, 1, steps]);
        Self { windows, steps, into: torch.indices(&into), back: torch.indices(&back), mask }
    }

    pub(super) fn attend(&self, input: &Tensor, heads: usize) -> Tensor {
        // In f32 before the rows are chosen, since their gradient is slow to add up in bfloat16.
        let padded = input.to_kind(Kind::Float).index_select(0, &self.into);
        let padded = padded.view([self.windows, self.steps, 3, heads as i64, -1]);
        let parts = padded.permute([2, 0, 3, 1, 4]).contiguous().unbind(0);
        let queries = &parts[0];
        let keys = &parts[1];
        let values = &parts[2];
        // This is written out, since libtorch's fused form is ten times slower on a CPU in bfloat16.
        let scores = (queries * (queries.size()[3] as f64).sqrt().recip()).matmul(&keys.transpose(2, 3));
        let mixed = (scores + &self.mask).softmax(3, Kind::Float).matmul(values);
        mixed.transpose(1, 2).reshape([self.windows * self.steps, -1]).index_select(0, &self.back)
    }
}
