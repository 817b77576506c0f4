// The loader gives the built code this function. Tests import the source.
globalThis.importModule = (name) => import(/* @vite-ignore */ name);
