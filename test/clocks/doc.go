// Package clocks tests the clocks under clocks/ over real transports.
package clocks
