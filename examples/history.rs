//! A SQLite database that lives in a space, and gains a row at each run.
//!
//! Run it twice: `cargo run --features sqlite --example history`

use rusqlite::Connection;

fn main() -> anyhow::Result<()> {
    let space = scratch::get_scratch!("history")?;
    let mut made = None;
    space.try_init_once(|directory| {
        println!("creating the database");
        let database = made.insert(Connection::open(directory.join("runs.db"))?);
        anyhow::Ok(database.execute_batch("PRAGMA journal_mode = WAL; CREATE TABLE runs (time TEXT)")?)
    })?;
    // SQLite removes its log when the last connection closes. The space stays filled, since the database has changed.
    let database = made.map_or_else(|| Connection::open(space.join("runs.db")), Ok)?;

    database.execute("INSERT INTO runs VALUES (datetime())", ())?;
    let count: u32 = database.query_row("SELECT count(*) FROM runs", (), |row| row.get(0))?;
    println!("this is run {count}");
    Ok(())
}
