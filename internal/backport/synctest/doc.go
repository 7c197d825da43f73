// Package synctest is testing/synctest, for test files that must also compile on
// Go 1.24. There, only the tests that need fake time are skipped.
package synctest
