//! From a model file's description of its encoder to that encoder's weights.

use std::path::Path;

use anyhow::{Context, Result, ensure};

use super::checkpoint::PretrainedWeights;
use super::description::{Adapter, Description, Form, PIECES, POSITIONS};
use super::pieces::{PieceReader, PieceSplitter, PieceTable};
use super::prepared::{self, PreparedFile};
use super::tokenizer;
use crate::score::backend::{self, Products, StoredMatrix, Tensors};

/// What a network needs of its encoder, beside the weights in its own model file.
pub struct OpenedEncoder {
    pub reader: PieceReader,
    /// The weights that the model file only names.
    pub pretrained: Tensors,
    /// How the `pretrained` weights must be multiplied.
    pub products: Products,
}

/// `own` holds the model file's tensors, and loses those that the reader takes. Only an adapted encoder is
/// given 8-bit `products`; its weights are then kept in `cache`, so that the next start is quick.
pub fn open(
    encoder: &Description,
    own: &mut Tensors,
    products: Products,
    cache: Option<&Path>,
) -> Result<OpenedEncoder> {
    encoder.check()?;
    match &encoder.form {
        Form::Whole(tokenizer) => {
            let reader = PieceReader {
                splitter: PieceSplitter::new(encoder, tokenizer)?,
                table: PieceTable::Held(take_table(own, PIECES, [encoder.vocabulary, encoder.embedding])?),
                positions: take_table(own, POSITIONS, [encoder.positions, encoder.embedding])?,
            };
            Ok(OpenedEncoder { reader, pretrained: Tensors::new(), products: Products::Exact })
        }
        Form::Adapted(adapter) => open_adapted(encoder, adapter, own, products, cache),
    }
}

fn take_table(tensors: &mut Tensors, name: &str, shape: [usize; 2]) -> Result<StoredMatrix> {
    let table = tensors.remove(name).with_context(|| format!("the tensor {name} is missing"))?;
    ensure!([table.rows(), table.columns()] == shape, "the tensor {name} is not {} by {}", shape[0], shape[1]);
    Ok(table)
}

fn open_adapted(
    encoder: &Description,
    adapter: &Adapter,
    own: &Tensors,
    products: Products,
    cache: Option<&Path>,
) -> Result<OpenedEncoder> {
    let prepared = match cache {
        Some(folder) if products == Products::EightBits => Some(PreparedFile::new(folder, encoder, own)),
        _ => None,
    };
    let folder = adapter.origin.find(|file| prepared.as_ref().is_some_and(|prepared| prepared.has_checked(file)))?;
    if let Some(prepared) = &prepared {
        // Without the note, the next run only checks the file again.
        prepared.note_source(&folder).ok();
    }
    let checkpoint = PretrainedWeights::open(&folder)?;
    let fits = checkpoint.shape_of_pieces()? == [encoder.vocabulary, encoder.embedding];
    ensure!(fits, "its description does not fit the encoder in {}", folder.display());

    // The tokenizer takes as long to read as the weights do. This is a plain thread, since a caller may hold a
    // lock that rayon's other jobs are waiting for.
    let (splitter, layers) = std::thread::scope(|scope| {
        let splitter = scope.spawn(|| PieceSplitter::new(encoder, &tokenizer::read(&folder)?));
        let layers = match products {
            Products::Exact => exact_layers(encoder, &checkpoint),
            Products::EightBits => rounded_layers(encoder, &checkpoint, own, prepared.as_ref()),
        };
        (splitter.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)), layers)
    });
    let mut pretrained = layers?;
    pretrained.extend(backend::store(checkpoint.base(encoder.positions)?));
    let positions = take_table(&mut pretrained, POSITIONS, [encoder.positions, encoder.embedding])?;
    let reader = PieceReader { splitter: splitter?, table: PieceTable::OnDisk(checkpoint), positions };
    Ok(OpenedEncoder { reader, pretrained, products })
}

/// The pretrained layers as they are, without the adapter's change.
fn exact_layers(encoder: &Description, checkpoint: &PretrainedWeights) -> Result<Tensors> {
    let mut tensors = Tensors::new();
    for layer in 0..encoder.layers {
        tensors.extend(backend::store(checkpoint.layer(layer)?));
    }
    Ok(tensors)
}

/// The layers in 8 bits with the adapter merged in, from the cache if it has them.
fn rounded_layers(
    encoder: &Description,
    checkpoint: &PretrainedWeights,
    own: &Tensors,
    cached: Option<&PreparedFile>,
) -> Result<Tensors> {
    if let Some(tensors) = cached.and_then(PreparedFile::read) {
        return Ok(tensors);
    }
    let tensors = prepared::prepare(encoder, checkpoint, own)?;
    if let Some(cached) = cached {
        // A full disk only means that the next run prepares them again.
        cached.write(&tensors).ok();
    }
    Ok(tensors)
}
