// Package otlp sends the spans of skewed services through a real OTLP exporter.
package otlp
