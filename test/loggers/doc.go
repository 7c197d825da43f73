// Package loggers runs real loggers with hlclog and otellog, and the hence command over their output.
package loggers
