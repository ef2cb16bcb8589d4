//! Copies its input, without the personal data.

use std::io::{self, Write};

fn main() -> io::Result<()> {
    let mut output = io::stdout().lock();
    for line in io::stdin().lines() {
        let mut rest = &*line?;
        while let Some(found) = sensitive::find(rest) {
            write!(output, "{}[removed]", &rest[..found.start])?;
            rest = &rest[found.end..];
        }
        writeln!(output, "{rest}")?;
    }
    Ok(())
}
