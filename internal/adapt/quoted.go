package adapt

// Unquote returns a header's value without the quotes of a JSON string, in which
// some producers put it, such as Spring's Kafka header mapper. Any other value
// is returned as it is. A stamp has no character that JSON needs to escape.
func Unquote(value string) string {
	if last := len(value) - 1; last > 0 && value[0] == '"' && value[last] == '"' {
		return value[1:last]
	}
	return value
}
