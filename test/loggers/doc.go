// Package loggers runs real loggers over hlclog.NewWriter, and the hence command over their output.
package loggers
