package config

import "reflect"

// Secrets returns the value of every Secret that can be resolved, so that the log can redact them. It finds them by
// type, so a new setting cannot be forgotten.
func (c *Config) Secrets() (values []string) {
	eachSecret(reflect.ValueOf(c.File), func(secret Secret) {
		if value, err := c.Reveal("", secret); err == nil && value != "" {
			values = append(values, value)
		}
	})
	return values
}

func eachSecret(v reflect.Value, visit func(Secret)) {
	switch v.Kind() {
	case reflect.String:
		if v.Type() == reflect.TypeFor[Secret]() {
			visit(Secret(v.String()))
		}
	case reflect.Pointer:
		eachSecret(v.Elem(), visit)
	case reflect.Struct:
		for field, value := range v.Fields() {
			if field.IsExported() || field.Anonymous {
				eachSecret(value, visit)
			}
		}
	case reflect.Slice, reflect.Map:
		for _, element := range v.Seq2() {
			eachSecret(element, visit)
		}
	default:
	}
}
