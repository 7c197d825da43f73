// This file keeps the go command out of node_modules, where some packages have Go files.
module github.com/hence/hence/js

go 1.24.0
