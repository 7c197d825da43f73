package cli

import (
	"errors"
	"flag"
	"fmt"
	"math"
	"strconv"

	"github.com/hence/hence/cmd/hence/internal/logs"
	"github.com/hence/hence/hlc"
)

const inputHelp = `
Input is text behind any prefix, JSON in any layout or envelope, or CSV with a
header; also mixed, coloured or in UTF-16. FILE may be a directory, or tar, zip,
gzip, zstd or bzip2. Without FILE, or with -, it is standard input.
`

const maxRecordFlag = "max-record-mib"

// readFlags are those of every command that reads logs.
func readFlags(flags *flag.FlagSet, o *logs.Options) {
	o.Stamp = hlc.Header
	flags.Func("field", "the `name` of the field with the record's stamp; a.b reaches into an object (default hlc)", func(name string) error {
		if o.Stamp = name; name == "" {
			return errors.New("-field needs the name of a field")
		}
		return nil
	})
	flags.StringVar(&o.Cause, "cause-field", "", "the `name` of the field with the cause (default: hlc_cause, or -field plus _cause)")
	flags.StringVar(&o.Time, "time-field", "", "the `name` of the field with the wall time (default: time, ts, timestamp and the like)")
	flags.StringVar(&o.Service, "service-field", "", "the `name` of the field with the service (default: service, app and the like)")
	flags.BoolVar(&o.AnyStamp, "any-stamp", false, "let a line without a stamp of its own take any that it holds, except in logged headers")
	flags.Func(maxRecordFlag, fmt.Sprintf("refuse a record longer than this `number` of MiB (default %d)", logs.DefaultMaxRecord>>20), func(s string) error {
		n, err := strconv.Atoi(s)
		if err != nil || n < 1 {
			return errors.New("write a whole number of MiB, such as 256")
		}
		o.MaxRecord = min(n, math.MaxInt>>24) << 20
		return nil
	})
}

func chainFlag(flags *flag.FlagSet, o *logs.Options) {
	const usage = "the `name` of a field that all records of one request share; repeat it for more\n(default: trace_id, request_id, correlation_id and their other spellings)"
	flags.Func("chain-field", usage, func(name string) error {
		if name == "" {
			return errors.New("write the name of a field, such as order_id")
		}
		if o.Chain = append(o.Chain, name); !o.ChainFits() {
			return fmt.Errorf("name at most %d fields", logs.MaxKinds)
		}
		return nil
	})
}
