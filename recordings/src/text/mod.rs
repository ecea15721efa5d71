//! Text files, however they were saved.

mod encoding;
mod numbers;
pub(crate) mod rows;

use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result, ensure};

pub(crate) use encoding::{LineFeeds, from_bytes};
pub(crate) use numbers::narrowed;
use rows::{Dialect, Rows};

const MAX_TABLE_BYTES: u64 = 16 << 20;

/// Reads a whole text file in UTF-8, UTF-16, UTF-32 or a Windows code page.
/// All line ends become `\n`.
pub fn read(path: &Path, max_bytes: u64) -> Result<String> {
    read_bare(path, max_bytes).with_context(|| format!("cannot read {}", path.display()))
}

pub(crate) fn read_bare(path: &Path, max_bytes: u64) -> Result<String> {
    check_size(path, max_bytes)?;
    let mut bytes = Vec::new();
    encoding::open(path)?.read_to_end(&mut bytes)?;
    let text = from_bytes(&bytes).replace("\r\n", "\n").replace('\r', "\n");
    // Old editors end a file with Ctrl-Z.
    let text = text.trim_end_matches(['\x1a', '\0']);
    ensure!(!text.contains('\0'), "it is not a text file");
    Ok(text.to_owned())
}

/// The first lines of a file; none if it is not text.
pub(crate) fn beginning(path: &Path) -> Result<Option<String>> {
    let mut bytes = Vec::new();
    encoding::open(path)?.take(1024).read_to_end(&mut bytes)?;
    let text = from_bytes(&bytes);
    let text = text.trim_end_matches(['\x1a', '\0']);
    let is_binary =
        text.is_empty() || text.bytes().filter(|&byte| byte < 9).count() * 100 > text.len();
    Ok((!is_binary).then(|| text.to_owned()))
}

/// Reads a table of up to 16 MB as rows of equal length, its header row included.
///
/// Title lines, comments and blank rows are left out, cells are trimmed, and numbers are written
/// with a decimal point and no grouping.
pub fn table(path: &Path) -> Result<Vec<Vec<String>>> {
    table_bare(path).with_context(|| format!("cannot read {}", path.display()))
}

fn table_bare(path: &Path) -> Result<Vec<Vec<String>>> {
    check_size(path, MAX_TABLE_BYTES)?;
    let dialect = Dialect::of(path)?;
    let mut rows = Rows::open(path, dialect.separator)?;
    let mut table: Vec<Vec<String>> = Vec::new();
    while rows.advance()? {
        let is_remark = rows.is_comment() && (table.is_empty() || rows.n_filled() < dialect.width);
        let is_rule =
            (0..rows.len()).all(|column| rows.cell(column).chars().all(|letter| letter == '-'));
        if is_remark || is_rule {
            continue;
        }
        // A first row with gaps was a title if a fuller row of names follows it.
        let is_text = |column| dialect.decimal.plain(&rows.cell(column)).is_none();
        if let [first] = &table[..] {
            let n_filled = first.iter().filter(|cell| !cell.is_empty()).count();
            let has_gaps = n_filled + usize::from(first[0].is_empty()) < rows.n_filled();
            if has_gaps && (n_filled == 1 || (0..rows.len()).all(is_text)) {
                table.clear();
            }
        }
        if table.is_empty() && rows.n_filled() == 1 && dialect.width > 2 {
            continue;
        }
        let cells = (0..rows.len()).map(|column| {
            let cell = rows.cell(column);
            dialect
                .decimal
                .plain(&cell)
                .map_or_else(|| cell.to_string(), |number| number.into_owned())
        });
        let mut cells: Vec<String> = cells.collect();
        let width = table
            .first()
            .map_or(rows.width().max(dialect.width), Vec::len);
        ensure!(
            rows.width() <= width,
            "line {} has {} cells, but the table has {width} columns; put quotes around a \
             cell that holds the separator",
            rows.line(),
            rows.width()
        );
        cells.resize(width, String::new());
        table.push(cells);
        ensure!(
            table.len() * width <= 4_000_000,
            "it has more than 4 million cells"
        );
    }
    ensure!(!table.is_empty(), "it holds no table");
    Ok(table)
}

fn check_size(path: &Path, max_bytes: u64) -> Result<()> {
    let n_bytes = path.metadata()?.len();
    ensure!(
        n_bytes <= max_bytes,
        "it has {n_bytes} bytes, and the limit for such a file is {max_bytes}"
    );
    Ok(())
}
