// Package readme holds the README's lines, where the compiler sees them.
package readme
