//! A cell that holds a list of tokens, as pandas saves one: `['We', "don't"]`.

use std::str::Chars;

/// The tokens, unless the cell is anything but a list of quoted strings.
pub fn read(cell: &str) -> Option<Vec<String>> {
    let mut rest = cell.trim().strip_prefix('[')?.strip_suffix(']')?.chars();
    let mut tokens = Vec::new();
    while let Some(c) = rest.next() {
        match c {
            '\'' | '"' => tokens.push(up_to_quote(&mut rest, c)?),
            // The arrays of NumPy have no commas.
            ',' | ' ' | '\n' | '\r' => {}
            _ => return None,
        }
    }
    (!tokens.is_empty()).then_some(tokens)
}

/// The string that ends with the next `quote`, with its escapes resolved.
fn up_to_quote(rest: &mut Chars, quote: char) -> Option<String> {
    let mut token = String::new();
    loop {
        token.push(match rest.next()? {
            c if c == quote => return Some(token),
            '\\' => match rest.next()? {
                'x' => code_point(rest, 2)?,
                'u' => code_point(rest, 4)?,
                'U' => code_point(rest, 8)?,
                'n' | 'r' | 't' => ' ',
                plain => plain,
            },
            c => c,
        });
    }
}

fn code_point(rest: &mut Chars, digits: usize) -> Option<char> {
    char::from_u32(u32::from_str_radix(&rest.take(digits).collect::<String>(), 16).ok()?)
}
