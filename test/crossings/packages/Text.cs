// package: CsvHelper 33.0.1
// package: Humanizer.Core 2.14.1
// package: Markdig 0.38.0
// package: Newtonsoft.Json 13.0.3
// package: Sprache 2.3.1
// package: K4os.Compression.LZ4 1.3.8
using System.Globalization;
using CsvHelper;
using Humanizer;
using K4os.Compression.LZ4;
using K4os.Compression.LZ4.Encoders;
using Markdig;
using Newtonsoft.Json;
using Newtonsoft.Json.Linq;
using Sprache;

Cross.Use("CsvHelper", () => new CsvReader(new StringReader("Name,Count\na,1\nb,2\nc,3"), CultureInfo.InvariantCulture).GetRecords<Row>().GetEnumerator(), rows => rows.MoveNext() ? rows.Current.Name + rows.Current.Count : null);
Cross.Use("Humanizer", () => { Humanizer.Inflections.Vocabularies.Default.AddIrregular("node", "nodi"); return 0; }, _ => "node".Pluralize() + " " + 21.ToWords());
Cross.Use("Markdig", () => new MarkdownPipelineBuilder().UsePipeTables().Build(), pipeline => Markdown.ToHtml("*a* [b](c)", pipeline));
Cross.Use("Newtonsoft.Json", () => JsonSerializer.Create(), serializer => JObject.FromObject(new Row { Name = "a" }, serializer).ToObject<Row>(serializer).Name);
Cross.Use("Sprache", () => Parse.Number.Select(int.Parse).DelimitedBy(Parse.Char(',')), parser => parser.Parse("1,2,3").Sum());
Cross.Use("LZ4", () => LZ4Encoder.Create(false, LZ4Level.L00_FAST, 1024), encoder =>
{
    var packed = new byte[2048];
    encoder.TopupAndEncode(Enumerable.Range(0, 1024).Select(n => (byte)(n * n % 251)).ToArray(), packed, true, false, out int taken, out int length);
    return $"{taken} {length}";
});

public class Row { public string Name { get; set; } public int Count { get; set; } }
