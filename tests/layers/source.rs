//! Which file imports from which, read from the tokens of the source.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use proc_macro2::{Delimiter, TokenStream, TokenTree};

/// From the crate's root: `["data", "read", "cells"]`.
pub type ModulePath = Vec<String>;

pub struct Crate(BTreeMap<ModulePath, File>);

#[derive(Default)]
struct File {
    /// Every path in its code, as written.
    paths: Vec<Vec<String>>,
    /// Those that `use` brings in.
    used: Vec<Vec<String>>,
    names: BTreeSet<String>,
}

impl Crate {
    pub fn ours() -> Self {
        let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
        let (mut open, mut files) = (vec![root.clone()], Vec::new());
        while let Some(path) = open.pop() {
            let name = path.strip_prefix(&root).unwrap().to_string_lossy().into_owned();
            let is_for_tests =
                ["/tests.rs", "_tests.rs", "fixtures.rs", "testing.rs"].iter().any(|end| name.ends_with(end));
            if path.is_dir() {
                open.extend(path.read_dir().unwrap().map(|entry| entry.unwrap().path()));
            } else if name.ends_with(".rs") && name != "main.rs" && !is_for_tests {
                files.push((name, std::fs::read_to_string(path).unwrap()));
            }
        }
        Self::of(files.iter().map(|(name, text)| (name.as_str(), text.as_str())))
    }

    /// From each file's name under `src` and its text.
    pub fn of<'a>(files: impl IntoIterator<Item = (&'a str, &'a str)>) -> Self {
        let module = |(name, text): (&str, &str)| {
            let parts = name.trim_end_matches(".rs").split('/').filter(|part| !["mod", "lib"].contains(part));
            let mut file = File::default();
            file.scan(text.parse().unwrap());
            (parts.map(String::from).collect(), file)
        };
        Self(files.into_iter().map(module).collect())
    }

    /// Pairs of a file and another that defines something it names. The crate's root only gathers, and is left out.
    pub fn imports(&self) -> BTreeSet<(ModulePath, ModulePath)> {
        let mut imports = BTreeSet::new();
        for (module, file) in self.0.iter().filter(|(module, _)| !module.is_empty()) {
            let targets = file.paths.iter().filter_map(|path| self.resolve(module, path));
            imports.extend(targets.filter(|to| to != module && !to.is_empty()).map(|to| (module.clone(), to)));
        }
        imports
    }

    /// The file that defines what `path` means in `module`; None if it is another crate's, or local.
    fn resolve(&self, module: &[String], path: &[String]) -> Option<ModulePath> {
        let child = |at: &[String], name: &String| {
            Some([at, std::slice::from_ref(name)].concat()).filter(|child| self.0.contains_key(child))
        };
        let mut at = module.to_vec();
        for (index, part) in path.iter().enumerate() {
            match part.as_str() {
                "crate" => at.clear(),
                "super" => at.truncate(at.len().saturating_sub(1)),
                "self" => {}
                _ if let Some(child) = child(&at, part) => at = child,
                _ if index == 0 => return None,
                _ => return Some(self.follow(&at, &path[index..]).unwrap_or(at)),
            }
        }
        (path.len() > 1).then_some(at)
    }

    /// Where a name that `module` only passes on comes from. The name may be inside a module written in that file.
    fn follow(&self, module: &[String], rest: &[String]) -> Option<ModulePath> {
        let used = &self.0.get(module)?.used;
        let name = rest.last()?;
        if let Some(path) = used.iter().find(|path| path.last().is_some_and(|last| rest.contains(last) && last != "*"))
        {
            return self.resolve(module, path).filter(|to| to != module);
        }
        let globs = used.iter().filter(|path| path.last().is_some_and(|last| last == "*"));
        globs
            .filter_map(|path| self.resolve(module, &[&path[..path.len() - 1], &rest[..1]].concat()))
            .find(|to| self.0[to].names.contains(name) || self.0[to].names.contains(&rest[0]))
    }
}

impl File {
    fn scan(&mut self, tokens: TokenStream) {
        let tokens: Vec<TokenTree> = tokens.into_iter().collect();
        let mut rest = &tokens[..];
        while let [first, after @ ..] = rest {
            rest = match (first, after) {
                (TokenTree::Group(group), _) if group.to_string().replace(' ', "") == "[cfg(test)]" => skip_item(after),
                (TokenTree::Ident(word), [TokenTree::Group(_), after @ ..]) if word == "pub" => after,
                // A module written in its file only gathers names, so its `super` is that file.
                (TokenTree::Ident(word), [_, TokenTree::Group(body), after @ ..]) if word == "mod" => {
                    self.scan(body.stream().to_string().replace("use super", "use self").parse().unwrap());
                    after
                }
                (TokenTree::Ident(word), _) if word == "use" => {
                    let before = self.paths.len();
                    let after = self.path(Vec::new(), after);
                    self.used.extend_from_slice(&self.paths[before..]);
                    after
                }
                (TokenTree::Ident(_), _) => self.path(Vec::new(), rest),
                (TokenTree::Group(group), _) => {
                    self.scan(group.stream());
                    after
                }
                _ => after,
            };
        }
    }

    /// Notes the path that `tokens` start with, or each path of a `use` tree, and gives what follows.
    fn path<'a>(&mut self, mut path: Vec<String>, tokens: &'a [TokenTree]) -> &'a [TokenTree] {
        match tokens {
            [TokenTree::Group(group), rest @ ..] if group.delimiter() == Delimiter::Brace => {
                let inner: Vec<TokenTree> = group.stream().into_iter().collect();
                for branch in inner.split(|token| is(token, ',')).filter(|branch| !branch.is_empty()) {
                    self.path(path.clone(), branch);
                }
                rest
            }
            [part, rest @ ..] if matches!(part, TokenTree::Ident(_)) || is(part, '*') => {
                path.push(part.to_string());
                self.names.insert(part.to_string());
                match rest {
                    [a, b, rest @ ..] if is(a, ':') && is(b, ':') => self.path(path, rest),
                    _ => {
                        self.paths.push(path);
                        rest
                    }
                }
            }
            _ => {
                self.paths.push(path);
                tokens
            }
        }
    }
}

fn is(token: &TokenTree, mark: char) -> bool {
    matches!(token, TokenTree::Punct(punct) if punct.as_char() == mark)
}

fn skip_item(tokens: &[TokenTree]) -> &[TokenTree] {
    let ends = |token: &TokenTree| {
        is(token, ';') || matches!(token, TokenTree::Group(group) if group.delimiter() == Delimiter::Brace)
    };
    &tokens[tokens.iter().position(ends).map_or(tokens.len(), |end| end + 1)..]
}
