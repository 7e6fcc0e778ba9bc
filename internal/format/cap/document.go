package cap

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
)

// The limits on a document.
const (
	MaxAlert    = 1 << 20 // bytes
	MaxFeed     = 8 << 20
	maxDepth    = 32
	maxElements = 200_000
)

// ErrTooLarge is wrapped by the error for a document that is over its limit in bytes.
var ErrTooLarge = errors.New("the document is too large")

// An element is one node of a document.
type element struct {
	name       xml.Name
	attributes []xml.Attr
	content    []byte
	children   []*element
}

// parse reads an XML document. It expands no entity and fetches nothing.
func parse(raw []byte, limit int) (*element, error) {
	if len(raw) > limit {
		return nil, fmt.Errorf("%w: the limit is %d MiB, so link to resources instead of embedding them", ErrTooLarge, limit>>20)
	}
	text, err := encodingOf(raw).NewDecoder().Bytes(raw)
	if err != nil {
		return nil, fmt.Errorf("the document cannot be decoded (%w): send it as UTF-8", err)
	}
	decoder := xml.NewDecoder(bytes.NewReader(text))
	decoder.CharsetReader = func(_ string, decoded io.Reader) (io.Reader, error) { return decoded, nil }

	var tree treeBuilder
	for {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return tree.finish()
		}
		if err != nil {
			return nil, fmt.Errorf("the document is not well-formed XML: %.200s", err.Error())
		}
		if err := tree.add(token); err != nil {
			return nil, err
		}
	}
}

type treeBuilder struct {
	root     *element
	open     []*element
	elements int
}

func (b *treeBuilder) add(token xml.Token) error {
	switch token := token.(type) {
	case xml.StartElement:
		return b.start(&element{name: token.Name, attributes: token.Attr})
	case xml.EndElement:
		b.open = b.open[:len(b.open)-1]
	case xml.CharData:
		if len(b.open) > 0 {
			inner := b.open[len(b.open)-1]
			inner.content = append(inner.content, token...)
		}
	case xml.Directive:
		if bytes.Contains(token, []byte("ENTITY")) {
			return errors.New("the document declares entities, which CAP never needs: remove its DOCTYPE")
		}
	}
	return nil
}

func (b *treeBuilder) start(e *element) error {
	b.elements++
	switch {
	case len(b.open) == maxDepth:
		return fmt.Errorf("the document is nested more than %d deep, which CAP never is", maxDepth)
	case b.elements > maxElements:
		return fmt.Errorf("the document has more than %d elements: send less at a time", maxElements)
	case len(b.open) > 0:
		parent := b.open[len(b.open)-1]
		parent.children = append(parent.children, e)
	case b.root != nil:
		return errors.New("there are several documents: send one at a time")
	default:
		b.root = e
	}
	b.open = append(b.open, e)
	return nil
}

func (b *treeBuilder) finish() (*element, error) {
	if b.root == nil {
		return nil, errors.New("there is no XML: send the CAP document itself as the body")
	}
	return b.root, nil
}

var declaration = regexp.MustCompile(`^\s*<\?xml[^>]*encoding\s*=\s*["']([^"']+)`)

// encodingOf trusts the bytes over the XML declaration, which is often left unchanged when a file is converted.
func encodingOf(raw []byte) encoding.Encoding {
	begins := func(mark string) bool { return bytes.HasPrefix(raw, []byte(mark)) }
	switch {
	case begins("\xff\xfe"), begins("<\x00"):
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case begins("\xfe\xff"), begins("\x00<"):
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	case begins("\xef\xbb\xbf"), utf8.Valid(raw):
		return unicode.UTF8BOM
	}
	if label := declaration.FindSubmatch(raw); label != nil && !bytes.HasPrefix(bytes.ToLower(label[1]), []byte("utf")) {
		if declared, err := htmlindex.Get(string(label[1])); err == nil {
			return declared
		}
	}
	if valid := bytes.ToValidUTF8(raw, nil); utf8.RuneCount(valid) < len(valid) { // UTF-8, but for a stray byte
		return unicode.UTF8
	}
	return charmap.Windows1252
}

// all returns the children with a name, in the element's own namespace.
func (e *element) all(name string) []*element {
	var found []*element
	for _, child := range e.children {
		if child.name == (xml.Name{Space: e.name.Space, Local: name}) {
			found = append(found, child)
		}
	}
	return found
}

// text returns the element's own text, on one line.
func (e *element) text() string {
	return strings.Join(strings.Fields(string(e.content)), " ")
}

// value returns the text of the first child with a name, or "".
func (e *element) value(name string) string {
	if found := e.all(name); len(found) > 0 {
		return found[0].text()
	}
	return ""
}

func (e *element) attribute(name string) string {
	for _, attribute := range e.attributes {
		if attribute.Name.Local == name {
			return strings.TrimSpace(attribute.Value)
		}
	}
	return ""
}
