//! `example`.

use serde_json::json;

use super::Reply;
use super::arguments::Example;
use super::terminal::{table, typed};
use crate::error::Result;
use crate::study::examples;

pub fn example(arguments: &Example) -> Result<Reply> {
    let Some(name) = &arguments.name else {
        let all = examples::all();
        let rows: Vec<Vec<String>> =
            all.iter().map(|example| vec![example.name.to_owned(), example.summary().to_owned()]).collect();
        let listed: Vec<_> =
            all.iter().map(|example| json!({ "name": example.name, "summary": example.summary() })).collect();
        return Ok(Reply::done(table(&rows), json!({ "examples": listed })));
    };
    let example = examples::find(name)?;
    let written = example.write(&arguments.out, arguments.overwrite)?;
    let paths: Vec<&std::path::Path> = written.iter().map(|path| path.strip_prefix(".").unwrap_or(path)).collect();
    let command = if example.text.contains("\n[plan]") { "plan" } else { "run" };
    let mut text: String = paths.iter().map(|path| format!("wrote {}\n", path.display())).collect();
    text += &format!("next: gridodds {command} {} --out {}_results\n", typed(paths[0]), example.name);
    let files: Vec<_> = paths.iter().map(|path| path.to_string_lossy()).collect();
    Ok(Reply::done(text, json!({ "name": example.name, "scenario": files[0], "files": files })))
}
