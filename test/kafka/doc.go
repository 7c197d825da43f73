// Package kafka holds the tests of kafkamw that need a broker. They run on an
// embedded one, or on the one at HENCE_KAFKA=host:port, where they leave topics
// whose names start with "hence-".
package kafka
