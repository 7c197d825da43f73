// Package sqlite tests timestamps and last-writer-wins entries in a real SQL database.
package sqlite
