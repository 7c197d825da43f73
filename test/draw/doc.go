// Package draw tests the page of hence draw in a real browser. The tests run
// when HENCE_CHROMIUM names a Chromium or Chrome binary.
package draw
