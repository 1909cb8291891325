//! The picture of a net: the library's DOT, laid out in layers and drawn as SVG.

use layout::core::format::{ClipHandle, RenderBackend};
use layout::core::geometry::Point;
use layout::core::style::StyleAttr;
use layout::gv::{DotParser, GraphBuilder};
use layout::std_shapes::shapes::ShapeKind;
use maud::{Markup, PreEscaped, html};

/// Beyond these nobody can read it.
const MOST_NODES: usize = 50;
const MOST_ARCS: usize = 120;
/// The pixels that a picture may be wide, of which the page shows 960.
const WIDEST: f64 = 2000.0;
const LONGEST_LINE: usize = 32;
/// Pixels for a character, as the style sheet sets them.
const CHARACTER: Point = Point { x: 7.3, y: 15.0 };

/// `None` where the net is empty or too large.
pub fn picture(dot: &str) -> Option<Markup> {
    // Each node and each arc has a line, whose second word is not yet in a label.
    let lines = |word: &str| {
        dot.lines().filter(|line| line.split_whitespace().nth(1).is_some_and(|own| own.starts_with(word))).count()
    };
    if !(1..=MOST_NODES).contains(&lines("[shape=")) || lines("->") > MOST_ARCS {
        return None;
    }
    let canvas = ["LR", "TB"].into_iter().filter_map(|direction| draw(dot, direction));
    // The one that covers less of the page, allowing for how far it must shrink.
    let cost = |canvas: &Canvas| canvas.size().y * (canvas.size().x / 960.0).max(1.0).powi(4);
    let canvas = canvas.filter(|canvas| canvas.size().x <= WIDEST).min_by(|a, b| cost(a).total_cmp(&cost(b)))?;
    let (corner, size) = (canvas.corners.0, canvas.size());
    Some(html! {
        svg.net width=(size.x.ceil()) viewBox=(format!("{:.0} {:.0} {:.0} {:.0}", corner.x, corner.y, size.x, size.y)) {
            marker #head markerWidth="9" markerHeight="8" refX="9" refY="4" orient="auto-start-reverse" {
                polygon points="0 0, 9 4, 0 8" {}
            }
            (PreEscaped(&canvas.arcs)) (PreEscaped(&canvas.nodes))
        }
    })
}

/// The lines of a label. DOT has `&` escaped.
fn lines(label: &str) -> Vec<String> {
    let line = |line: &str| match line.char_indices().nth(LONGEST_LINE) {
        Some((end, _)) => format!("{}…", &line[..end]),
        None => line.into(),
    };
    label.replace("&amp;", "&").lines().map(line).collect()
}

fn extent(lines: &[String]) -> Point {
    let longest = lines.iter().map(|line| line.chars().count()).max().unwrap_or(0);
    Point::new(longest as f64 * CHARACTER.x, lines.len() as f64 * CHARACTER.y)
}

fn draw(dot: &str, direction: &str) -> Option<Canvas> {
    // The layout takes each character to be as wide as the font is high.
    let dot = dot.replacen("rankdir=LR;", &format!("rankdir={direction}; edge [fontsize=7];"), 1);
    let mut builder = GraphBuilder::new();
    builder.visit_graph(&DotParser::new(&dot).process().ok()?);
    let mut graph = builder.get();
    for node in graph.iter_nodes() {
        let element = graph.element_mut(node);
        let size = match &element.shape {
            ShapeKind::Box(label) => extent(&lines(label)).add(Point::new(14.0, 10.0)),
            ShapeKind::Circle(label) => extent(&lines(label)).scale(1.2).add(Point::splat(20.0)),
            _ => continue,
        };
        element.pos = layout::core::geometry::Position::new(Point::zero(), size, Point::zero(), Point::splat(36.0));
    }
    let corners = (Point::splat(f64::INFINITY), Point::splat(f64::NEG_INFINITY));
    let mut canvas = Canvas { nodes: String::new(), arcs: String::new(), corners, is_on_black: false };
    graph.do_it(false, false, false, &mut canvas);
    Some(canvas)
}

/// The layout's own SVG has black text on black boxes, and no colours that the style sheet could set.
struct Canvas {
    nodes: String,
    arcs: String,
    corners: (Point, Point),
    /// Whether the next text is the label of an immediate transition.
    is_on_black: bool,
}

fn pixels(coordinate: f64) -> String {
    format!("{coordinate:.1}")
}

impl Canvas {
    fn size(&self) -> Point {
        self.corners.1.sub(self.corners.0)
    }

    fn cover(&mut self, centre: Point, size: Point) {
        let (half, (first, last)) = (size.scale(0.5).add(Point::splat(4.0)), self.corners);
        let (from, to) = (centre.sub(half), centre.add(half));
        self.corners =
            (Point::new(first.x.min(from.x), first.y.min(from.y)), Point::new(last.x.max(to.x), last.y.max(to.y)));
    }
}

impl RenderBackend for Canvas {
    fn draw_rect(&mut self, corner: Point, size: Point, look: &StyleAttr, _: Option<String>, _: Option<ClipHandle>) {
        let fill = look.fill_color.map(|colour| colour.to_web_color()).unwrap_or_default();
        self.is_on_black = fill.starts_with("#000000");
        self.cover(corner.add(size.scale(0.5)), size);
        let [x, y, width, height] = [corner.x, corner.y, size.x, size.y].map(pixels);
        self.nodes += &html! { rect x=(x) y=(y) width=(width) height=(height) fill=(fill) {} }.0;
    }

    fn draw_circle(&mut self, centre: Point, size: Point, _: &StyleAttr, _: Option<String>) {
        self.cover(centre, size);
        let [x, y, across, down] = [centre.x, centre.y, size.x / 2.0, size.y / 2.0].map(pixels);
        self.nodes += &html! { ellipse cx=(x) cy=(y) rx=(across) ry=(down) {} }.0;
    }

    fn draw_text(&mut self, centre: Point, label: &str, _: &StyleAttr) {
        let (lines, is_on_black) = (lines(label), std::mem::take(&mut self.is_on_black));
        self.cover(centre, extent(&lines));
        let y = |row: usize| pixels(centre.y + (row as f64 - (lines.len() - 1) as f64 / 2.0) * CHARACTER.y);
        let text = html! {
            text.light[is_on_black] {
                title { (label.replace("&amp;", "&")) }
                @for (row, line) in lines.iter().enumerate() { tspan x=(pixels(centre.x)) y=(y(row)) { (line) } }
            }
        };
        self.nodes += &text.0;
    }

    /// The first pair is the start and its control point, and each other a control point and the end of its piece.
    fn draw_arrow(
        &mut self,
        path: &[(Point, Point)],
        is_dashed: bool,
        heads: (bool, bool),
        _: &StyleAttr,
        _: Option<String>,
        _: &str,
    ) {
        let mut steps = String::new();
        for (index, &(first, second)) in path.iter().enumerate() {
            let [before, between] = [["M", "C"], ["", ""], ["S", ""]][index.min(2)];
            steps += &format!("{before} {:.1} {:.1} {between} {:.1} {:.1} ", first.x, first.y, second.x, second.y);
            [first, second].into_iter().for_each(|point| self.cover(point, Point::zero()));
        }
        let [start, end] = [heads.0, heads.1].map(|has_head| has_head.then_some("url(#head)"));
        self.arcs += &html! { path.dashed[is_dashed] d=(steps) marker-start=[start] marker-end=[end] {} }.0;
    }

    /// Only records have lines and clips, and a net has none.
    fn draw_line(&mut self, _: Point, _: Point, _: &StyleAttr, _: Option<String>) {}

    fn create_clip(&mut self, _: Point, _: Point, _: usize) -> ClipHandle {
        0
    }
}
