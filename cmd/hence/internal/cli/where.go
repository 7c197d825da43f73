package cli

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/hence/hence/cmd/hence/internal/logs"
	"github.com/hence/hence/cmd/hence/internal/logs/vocab"
)

// A condition compares a field with values, of which one must fit.
type condition struct {
	field, operator string
	values          []string
	ranks           []float64 // of the values; an ordered condition has one
}

// conditions are those of -where. All must hold.
type conditions []condition

func (all *conditions) add(text string) error {
	parts := regexp.MustCompile(`(?s)^(.+?)( [!<>]?= | [<>] |[!<>]?=|[<>])(.*)$`).FindStringSubmatch(text)
	if parts == nil {
		return errors.New("write it as field=value, such as level=ERROR, and put 'level>=warn' in quotes for the shell")
	}
	c, value := condition{field: parts[1], operator: strings.TrimSpace(parts[2])}, parts[3]
	rank, ranked := c.rank(value)
	if !ranked && c.isOrdered() {
		return fmt.Errorf("%s compares a field with a number, or level with trace, debug, info, warn, error or fatal", c.operator)
	}
	i := slices.IndexFunc(*all, func(other condition) bool { return other.field == c.field && other.operator == c.operator })
	if i < 0 || c.isOrdered() {
		i, *all = len(*all), append(*all, c)
	}
	(*all)[i].values, (*all)[i].ranks = append((*all)[i].values, value), append((*all)[i].ranks, rank)
	return nil
}

func (c *condition) isOrdered() bool { return c.operator != "=" && c.operator != "!=" }

// rank returns a value of the field as a number to compare.
func (c *condition) rank(value string) (float64, bool) {
	if c.field == "level" {
		level := vocab.LevelOf([]byte(c.field), []byte(value))
		return float64(level), level != vocab.NoLevel
	}
	n, err := strconv.ParseFloat(value, 64)
	return n, err == nil
}

func (all conditions) hold(e *logs.Entry, fileLane string) bool {
	for _, c := range all {
		if slices.ContainsFunc(c.readings(e, fileLane), c.fits) == (c.operator == "!=") {
			return false
		}
	}
	return true
}

// readings returns what a record has for the field: its text, and what stands in for it.
func (c *condition) readings(e *logs.Entry, fileLane string) (texts []string) {
	if c.field == "level" {
		if d := e.Details(); d.Severity != vocab.NoLevel {
			return []string{d.Severity.String()}
		} else if d.Level != nil {
			texts = append(texts, string(d.Level))
		}
	}
	if text, ok := e.Field(c.field); ok {
		texts = append(texts, string(text))
	}
	switch c.field {
	case "node":
		texts = append(texts, e.Stamp.Node().String())
	case "service":
		texts = append(texts, cmp.Or(string(e.Details().Service), string(e.Source), fileLane))
	}
	return texts
}

// fits reports whether a text meets the condition, or for != its opposite.
func (c *condition) fits(text string) bool {
	if !c.isOrdered() && c.field != "level" {
		return slices.Contains(c.values, text)
	}
	have, ranked := c.rank(text)
	switch want := c.ranks[0]; c.operator {
	case ">=":
		return ranked && have >= want
	case ">":
		return ranked && have > want
	case "<=":
		return ranked && have <= want
	case "<":
		return ranked && have < want
	}
	return slices.Contains(c.values, text) || ranked && slices.Contains(c.ranks, have)
}
