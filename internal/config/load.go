package config

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/pelletier/go-toml/v2"

	"github.com/tocsin/tocsin/internal/format/textfile"
)

const maxFile = 4 << 20

// Load reads a settings file. Its errors never quote a line, which might hold a secret.
func Load(path string) (*Config, error) {
	text, err := readText(path)
	if err != nil {
		return nil, err
	}
	folder, err := filepath.Abs(filepath.Dir(path))
	if err != nil {
		return nil, err
	}
	config := &Config{folder: folder}
	config.QuietHours = "21:00-07:00" // set first, since "" is how a site turns them off
	decoder := toml.NewDecoder(bytes.NewReader(text)).DisallowUnknownFields()
	if err := decoder.Decode(&config.File); err != nil {
		return nil, fmt.Errorf("%s: %w", path, explainTOMLError(err))
	}
	if err := config.check(); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return config, nil
}

// readText reads a small file. See textfile.Decode.
func readText(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, fmt.Errorf("%w (check the path and who may read it)", err)
	}
	defer file.Close()
	text, err := io.ReadAll(io.LimitReader(textfile.Decode(file), maxFile+1))
	if err == nil && len(text) > maxFile {
		err = fmt.Errorf("%s is over %d MiB: check that it is the right file", path, maxFile>>20)
	}
	return text, err
}

// mismatch matches the decoder's error for a value of the wrong type, which names Go types that mean nothing to the
// user.
var mismatch = regexp.MustCompile(`^cannot (?:decode|store) (?:TOML )?(.+?) in(?:to)? .*?(\S+)$`)

func explainTOMLError(err error) error {
	if unknown, ok := errors.AsType[*toml.StrictMissingError](err); ok {
		var all []error
		for _, one := range unknown.Errors {
			line, _ := one.Position()
			all = append(all, fmt.Errorf("line %d: unknown key %q: correct its spelling, or move it under the right [section]",
				line, strings.Join(one.Key(), ".")))
		}
		return errors.Join(all...)
	}
	decodeErr, ok := errors.AsType[*toml.DecodeError](err)
	if !ok {
		return err
	}
	line, column := decodeErr.Position()
	cause := strings.TrimPrefix(decodeErr.Error(), "toml: ")
	switch parts := mismatch.FindStringSubmatch(cause); {
	case parts != nil:
		cause = fmt.Sprintf("this setting cannot be a TOML %s: write it as config.example.toml does", parts[1])
	case strings.Contains(cause, "UTF-8"):
		cause += ": save the file as UTF-8"
	case !strings.Contains(cause, "write it"):
		cause += `: check the line's syntax, and that text is in straight quotes (")`
	}
	return fmt.Errorf("line %d, column %d: %s", line, column, cause)
}
