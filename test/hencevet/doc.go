// Package hencevet runs the built tool on samples that use the real libraries.
package hencevet
