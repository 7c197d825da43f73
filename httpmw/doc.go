// Package httpmw carries a hybrid logical clock on HTTP requests and responses.
// [Middleware] is for servers, with net/http, chi or any router that takes a
// func(http.Handler) http.Handler. [WrapTransport] is for clients.
//
// It needs only the standard library.
package httpmw
