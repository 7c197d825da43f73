package others

import (
	_ "connectrpc.com/connect"
	//hencevet:ignore one import speaks for the package
	_ "github.com/labstack/echo/v4"
	_ "github.com/twmb/franz-go/pkg/kgo"
)
