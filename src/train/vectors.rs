//! Pretrained word vectors: GloVe text, and word2vec text or binary, gzipped or not.

use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};

/// Visits each word with its vector, which must have `size` values.
pub fn read(path: &Path, size: usize, visit: impl FnMut(&str, &[f32])) -> Result<()> {
    let open = || -> Result<Box<dyn Read>> {
        let mut file = BufReader::new(File::open(path)?);
        let gzipped = file.fill_buf()?.starts_with(&[0x1f, 0x8b]);
        Ok(if gzipped { Box::new(flate2::read::MultiGzDecoder::new(file)) } else { Box::new(file) })
    };
    open()
        .and_then(|input| parse(BufReader::new(input), size, visit))
        .with_context(|| format!("cannot read the word vectors {}", path.display()))
}

fn parse(mut input: impl BufRead, size: usize, mut visit: impl FnMut(&str, &[f32])) -> Result<()> {
    let mut bytes = Vec::new();
    for number in 1.. {
        bytes.clear();
        if input.read_until(b'\n', &mut bytes)? == 0 {
            ensure!(number > 1, "the file is empty");
            break;
        }
        let line = String::from_utf8_lossy(&bytes);
        let fields: Vec<&str> = line.trim_start_matches('\u{feff}').split_ascii_whitespace().collect();
        // word2vec's first line has the number of words and the size of their vectors. GloVe has no such line.
        if number == 1
            && let [count, found] = fields[..]
            && let Ok(count) = count.parse::<usize>()
            && let Ok(found) = found.parse::<usize>()
        {
            ensure!(found == size, "its vectors have {found} values, but the configuration's word size is {size}");
            let is_text = |byte: &u8| byte.is_ascii_graphic() || byte.is_ascii_whitespace();
            if !input.fill_buf()?.iter().skip_while(|&&byte| byte != b' ').take(2 * size).all(is_text) {
                return parse_binary(input, count, size, visit);
            }
        } else if !fields.is_empty() {
            let values: Vec<f32> = fields[1..].iter().rev().map_while(|field| field.parse().ok()).collect();
            // A word may hold spaces and numbers, but the first line settles the size.
            if values.len() < size || number == 1 && values.len() > size {
                bail!("line {number} has {} values, but the configuration's word size is {size}", values.len());
            }
            let vector: Vec<f32> = values[..size].iter().rev().copied().collect();
            visit(&fields[..fields.len() - size].join(" "), &vector);
        }
    }
    Ok(())
}

fn parse_binary(mut input: impl BufRead, count: usize, size: usize, mut visit: impl FnMut(&str, &[f32])) -> Result<()> {
    let mut word = Vec::new();
    let mut bytes = vec![0; size_of::<f32>() * size];
    for number in 1..=count {
        word.clear();
        input.read_until(b' ', &mut word)?;
        input.read_exact(&mut bytes).with_context(|| format!("the file ends at word {number} of {count}"))?;
        let vector: Vec<f32> = bytes.as_chunks().0.iter().map(|&value| f32::from_le_bytes(value)).collect();
        visit(String::from_utf8_lossy(&word).trim(), &vector);
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn all(bytes: &[u8], size: usize) -> Result<Vec<(String, Vec<f32>)>> {
        let mut all = Vec::new();
        let file = tempfile::NamedTempFile::new()?;
        std::fs::write(file.path(), bytes)?;
        read(file.path(), size, |word, vector| all.push((word.to_owned(), vector.to_vec())))?;
        Ok(all)
    }

    #[test]
    fn the_three_layouts_read_alike() {
        let expected = vec![("tea".to_owned(), vec![0.5, -1.0, 2.0]), ("7".to_owned(), vec![0.25, 0.0, 1.0])];
        let glove = "tea 0.5 -1 2\n7 0.25 0 1\n";
        let mut binary = b"2 3\n".to_vec();
        for (word, vector) in &expected {
            binary.extend(
                word.bytes()
                    .chain([b' '])
                    .chain(vector.iter().flat_map(|value: &f32| value.to_le_bytes()))
                    .chain([b'\n']),
            );
        }
        for file in [glove.as_bytes(), format!("2 3\n{glove}").as_bytes(), &binary] {
            assert_eq!(all(file, 3).unwrap(), expected);
            assert!(format!("{:#}", all(file, 4).unwrap_err()).contains("3 values"));
        }
    }
}
