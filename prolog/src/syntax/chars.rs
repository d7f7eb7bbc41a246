//! The classes of characters, shared by the reader and the writer.

/// Continues a name or a variable.
pub fn is_word(c: char) -> bool {
    unicode_ident::is_xid_continue(c)
}

pub fn starts_variable(c: char) -> bool {
    c == '_' || (c.is_uppercase() && unicode_ident::is_xid_start(c))
}

pub fn starts_name(c: char) -> bool {
    unicode_ident::is_xid_start(c) && !c.is_uppercase()
}

/// Runs of these make atoms such as `=..`.
pub fn is_symbol(c: char) -> bool {
    match c {
        '+' | '-' | '*' | '/' | '\\' | '^' | '<' | '>' | '=' | '~' => true,
        ':' | '.' | '?' | '@' | '#' | '&' | '$' => true,
        _ => !c.is_ascii() && !is_word(c) && !is_invisible(c),
    }
}

pub fn is_layout(c: char) -> bool {
    c.is_whitespace() || c == '\u{feff}'
}

/// Written as an escape inside quotes.
pub fn is_invisible(c: char) -> bool {
    let format = matches!(c, '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}');
    c != ' ' && (c.is_control() || is_layout(c) || format)
}
