import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.apache.lucene.analysis.Analyzer;
import org.apache.lucene.analysis.custom.CustomAnalyzer;
import org.apache.lucene.document.Document;
import org.apache.lucene.document.Field;
import org.apache.lucene.document.StringField;
import org.apache.lucene.document.TextField;
import org.apache.lucene.index.DirectoryReader;
import org.apache.lucene.index.IndexWriter;
import org.apache.lucene.index.IndexWriterConfig;
import org.apache.lucene.queryparser.classic.QueryParser;
import org.apache.lucene.search.IndexSearcher;
import org.apache.lucene.search.Query;
import org.apache.lucene.search.ScoreDoc;
import org.apache.lucene.search.TopDocs;
import org.apache.lucene.search.TopScoreDocCollectorManager;
import org.apache.lucene.store.FSDirectory;
import org.apache.lucene.util.Version;

/**
 * Lucene, driven by one command a line: `version`, `ingest FOLDER`, `search KIND PASSES`. Its arguments are two files of
 * fields that NULs separate: key and content by turns, and kind and query by turns.
 */
public class LucenePeer {
  private final Analyzer analyzer;
  private final String[] documents;
  private final Map<String, List<Query>> queries = new HashMap<>();
  private IndexSearcher searcher;

  LucenePeer(String documentFile, String queryFile) throws Exception {
    // The same steps as tantivy's.
    analyzer =
        CustomAnalyzer.builder()
            .withTokenizer("standard")
            .addTokenFilter("englishPossessive")
            .addTokenFilter("lowercase")
            .addTokenFilter("asciiFolding")
            .addTokenFilter("stop")
            .addTokenFilter("snowballPorter", "language", "English")
            .build();
    documents = fieldsOf(documentFile);
    QueryParser parser = new QueryParser("body", analyzer);
    String[] fields = fieldsOf(queryFile);
    for (int at = 0; at < fields.length; at += 2) {
      queries.computeIfAbsent(fields[at], kind -> new ArrayList<>()).add(parser.parse(fields[at + 1]));
    }
  }

  private static String[] fieldsOf(String file) throws IOException {
    return Files.readString(Path.of(file)).split("\0", -1);
  }

  private String ingest(String folder) throws IOException {
    FSDirectory directory = FSDirectory.open(Path.of(folder));
    long started = System.nanoTime();
    try (IndexWriter writer = new IndexWriter(directory, new IndexWriterConfig(analyzer).setRAMBufferSizeMB(512))) {
      for (int at = 0; at < documents.length; at += 2) {
        Document document = new Document();
        document.add(new StringField("key", documents[at], Field.Store.YES));
        document.add(new TextField("body", documents[at + 1], Field.Store.YES));
        writer.addDocument(document);
      }
    }
    searcher = new IndexSearcher(DirectoryReader.open(directory));
    // The queries are repeated, and neither of the other engines remembers their matches.
    searcher.setQueryCache(null);
    return "{\"seconds\":" + secondsSince(started) + ",\"documents\":" + searcher.getIndexReader().numDocs() + "}";
  }

  private String search(String kind, int passes) throws IOException {
    List<Query> asked = queries.get(kind);
    TopDocs[] results = new TopDocs[asked.size()];
    long started = System.nanoTime();
    for (int pass = 0; pass < passes; pass++) {
      for (int at = 0; at < results.length; at++) {
        // By default it counts 1,000 matches before it skips any.
        results[at] = searcher.search(asked.get(at), new TopScoreDocCollectorManager(10, 10));
      }
    }
    double seconds = secondsSince(started);
    List<List<String>> keys = new ArrayList<>();
    for (TopDocs result : results) {
      List<String> hits = new ArrayList<>();
      for (ScoreDoc hit : result.scoreDocs) hits.add(quoted(searcher.storedFields().document(hit.doc).get("key")));
      keys.add(hits);
    }
    int segments = searcher.getIndexReader().leaves().size();
    return "{\"seconds\":" + seconds + ",\"keys\":" + keys + ",\"segments\":" + segments + "}";
  }

  private static double secondsSince(long started) {
    return (System.nanoTime() - started) / 1e9;
  }

  private static String quoted(String text) {
    return '"' + text.replace("\\", "\\\\").replace("\"", "\\\"") + '"';
  }

  public static void main(String[] arguments) throws Exception {
    LucenePeer peer = new LucenePeer(arguments[0], arguments[1]);
    BufferedReader commands = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
    for (String line; (line = commands.readLine()) != null; ) {
      String[] words = line.split(" ");
      System.out.println(
          switch (words[0]) {
            case "version" -> quoted(Version.LATEST + " on Java " + Runtime.version().feature());
            case "ingest" -> peer.ingest(line.substring("ingest ".length()));
            case "search" -> peer.search(words[1], Integer.parseInt(words[2]));
            default -> throw new IllegalArgumentException("no such command: " + line);
          });
    }
  }
}
