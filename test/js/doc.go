// Package js tests the JavaScript clock against the Go one. The tests run when
// node is on the PATH, and those in a browser when HENCE_CHROMIUM names a
// Chromium or Chrome binary.
package js
