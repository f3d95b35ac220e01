// XML, JSON, data tables, the component model, diagnostics and transactions.
using System.ComponentModel;
using System.ComponentModel.DataAnnotations;
using System.Data;
using System.Diagnostics;
using System.Diagnostics.Metrics;
using System.Runtime.Serialization;
using System.Text.Json;
using System.Text.Json.Nodes;
using System.Transactions;
using System.Xml;
using System.Xml.Linq;
using System.Xml.Schema;
using System.Xml.Serialization;
using System.Xml.XPath;
using System.Xml.Xsl;

const string Orders = "<orders xmlns:s='urn:shop'><order id='1'><s:price>3</s:price></order><order id='2'><s:price>4</s:price></order></orders>";
Cross.Use("LINQ to XML", () => XElement.Parse(Orders), root => root.Descendants((XNamespace)"urn:shop" + "price").Sum(price => (int)price));
Cross.Use("document", () => { var document = new XmlDocument(); document.LoadXml(Orders); return document; }, document => document.SelectNodes("//order[@id=2]").Count + document.GetElementsByTagName("order").Count);
Cross.Use("reader", () => XmlReader.Create(new StringReader(Orders)), reader => reader.Read() + reader.LocalName + reader.NamespaceURI);
Cross.Use("XPath", () => XPathExpression.Compile("count(//order)"), path => new XPathDocument(new StringReader(Orders)).CreateNavigator().Evaluate(path));
Cross.Use("schema", () =>
{
    var set = new XmlSchemaSet();
    set.Add("", XmlReader.Create(new StringReader("<schema xmlns='http://www.w3.org/2001/XMLSchema'><element name='n' type='int'/></schema>")));
    set.Compile();
    return set;
}, set => { int errors = 0; XDocument.Parse("<n>x</n>").Validate(set, (_, _) => errors++); XDocument.Parse("<n>1</n>").Validate(set, (_, _) => errors += 10); return errors; });
Cross.Use("serializer", () => new XmlSerializer(typeof(Order)), serializer => ((Order)serializer.Deserialize(new StringReader("<Order><Count>3</Count></Order>"))).Count);
Cross.Use("new serializers", () => 0, _ => new XmlSerializer(typeof(List<Order>)).CanDeserialize(XmlReader.Create(new StringReader("<ArrayOfOrder/>"))));
Cross.Use("contract", () => new DataContractSerializer(typeof(Order)), serializer => { var bytes = new MemoryStream(); serializer.WriteObject(bytes, new Order { Count = 2 }); bytes.Position = 0; return ((Order)serializer.ReadObject(bytes)).Count; });
Cross.Use("JSON", () => 0, _ => JsonSerializer.Serialize(JsonSerializer.Deserialize<Order>("{\"Count\":3}")));
Cross.Use("JSON options", () => new JsonSerializerOptions(JsonSerializerDefaults.Web), options => JsonSerializer.Serialize(new Dictionary<string, Order> { ["a"] = new() }, options));
Cross.Use("JSON document", () => JsonDocument.Parse("{\"a\":[1,null]}"), document => document.RootElement.GetProperty("a")[1].ValueKind);
Cross.Use("JSON node", () => JsonNode.Parse("[1]").AsArray(), array => { array.Add(array.Count); return array.ToJsonString(); });
Cross.Same("JSON defaults", () => JsonSerializerOptions.Default);
Cross.Use("table", () =>
{
    var table = new DataTable();
    table.PrimaryKey = [table.Columns.Add("id", typeof(int))];
    table.Columns.Add("name");
    table.Columns.Add("twice", typeof(int), "id * 2");
    return table;
}, table => { table.Rows.Add(table.Rows.Count, DBNull.Value); return $"{table.Compute("sum(twice)", "name is null")} {table.Rows.Find(0).IsNull("name")}"; });
Cross.Use("converter", () => TypeDescriptor.AddAttributes(typeof(Order), new TypeConverterAttribute(typeof(GuidConverter))), _ => TypeDescriptor.GetConverter(typeof(Order)));
Cross.Use("descriptors", () => TypeDescriptor.GetProperties(typeof(Order))["Count"], property => $"{property.GetValue(new Order { Count = 4 })} {property == TypeDescriptor.GetProperties(typeof(Order))["Count"]}");
Cross.Use("component", () => { var component = new Component(); component.Disposed += (_, _) => Order.Disposals++; return component; }, component => { component.Dispose(); return Order.Disposals; });
Cross.Use("validation", () => new Order { Count = 11 }, order => Validator.TryValidateObject(order, new(order), [], true));
Cross.Use("success", () => ValidationResult.Success, result => result == ValidationResult.Success);
Cross.Use("trace", () => { var text = new StringWriter(); Trace.Listeners.Add(new TextWriterTraceListener(text)); return text; }, text => { Trace.Listeners[^1].Write("x"); return text; });
Cross.Use("meter", () =>
{
    var total = new long[1];
    var listener = new MeterListener { InstrumentPublished = (instrument, self) => { if (instrument.Meter.Name == "shop") self.EnableMeasurementEvents(instrument); } };
    listener.SetMeasurementEventCallback<long>((_, value, _, _) => total[0] += value);
    listener.Start();
    return total;
}, total => { new Meter("shop").CreateCounter<long>("sales").Add(2); return total[0]; });
Cross.Use("id format", () => Activity.DefaultIdFormat = ActivityIdFormat.Hierarchical, _ => { using var activity = new Activity("x").Start(); return activity.IdFormat; });
Cross.Use("transaction", () => new CommittableTransaction(), transaction => { using var scope = new TransactionScope(transaction); bool isCurrent = Transaction.Current == transaction; scope.Complete(); return isCurrent; });
Cross.Use("colour", () => System.Drawing.Color.FromName("Red"), colour => colour == System.Drawing.Color.Red);

public class Order
{
    public static int Disposals;
    [Range(0, 10)] public int Count { get; set; }
}
