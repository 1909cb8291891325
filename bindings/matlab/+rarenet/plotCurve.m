function [curveLine, band] = plotCurve(result, varargin)
%PLOTCURVE Plot a result's curve over time, with the band of its intervals.
%   rarenet.plotCurve(net.estimate('reach(queue >= 5, within: 10)', 'points', 50))
%
%   'axes' names the axes to draw in, 'color' takes a colour, and 'scale' is 'linear' or 'log'. Points with warnings
%   are marked with crosses. [curveLine, band] = rarenet.plotCurve(...) returns the line and the patch.
%
%   See also rarenet.Net.
  if ~(isstruct(result) && isscalar(result) && isfield(result, 'curve') && ~isempty(result.curve))
    error('rarenet:argument', 'expected one result with a curve; estimate a timed measure with the option ''points''');
  end
  given = rarenet.internal.named(varargin, struct('axes', [], 'color', [0 0.447 0.741], 'scale', 'linear'));
  if isempty(given.axes)
    given.axes = gca();
  end
  target = newplot(given.axes);
  curve = result.curve;
  shown = [curve.estimate, curve.lower, curve.upper];
  shown(~isfinite(shown) | (strcmp(given.scale, 'log') & shown <= 0)) = NaN;
  % An end that cannot be drawn takes the band to the edge of the picture.
  shown(isnan(shown(:, 2)), 2) = min(shown(:));
  shown(isnan(shown(:, 3)), 3) = max(shown(:));

  band = patch('Parent', target, 'XData', [curve.time; flipud(curve.time)], ...
               'YData', [shown(:, 2); flipud(shown(:, 3))], ...
               'FaceColor', given.color, 'FaceAlpha', 0.25, 'EdgeColor', 'none');
  drawn = line(curve.time, shown(:, 1), 'Parent', target, 'Color', given.color, 'LineWidth', 1.5);
  if any(curve.doubtful)
    line(curve.time(curve.doubtful), shown(curve.doubtful, 1), 'Parent', target, 'Color', given.color, ...
         'LineStyle', 'none', 'Marker', 'x');
  end
  set(target, 'YScale', given.scale);
  xlabel(target, 'time');
  ylabel(target, result.measure, 'Interpreter', 'none');
  if nargout > 0
    curveLine = drawn;
  end
end
